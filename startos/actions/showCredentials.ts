import { z } from '@start9labs/start-sdk'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { copyable, masterKey, metadata, outcome } from './presentation'

const credentials = z.looseObject({ master_key: z.string(), public_key_hex: z.string() })

export const showCredentials = sdk.Action.withoutInput(
  'show-credentials',
  metadata(i18n('showCredentials'), i18n('showCredentialsHelp')),
  async ({ effects }) => {
    const keys = credentials.parse(JSON.parse(await run(effects, ['credentials', '--json'])))
    return outcome(
      i18n('credentials'),
      i18n('passwordNotShown', { action: i18n('setPassword') }),
      copyable(i18n('signInName'), i18n('signInNameHelp'), 'admin'),
      masterKey(keys.master_key),
      // Not the PEM: a value is shown on one line, and without its line breaks no SDK loads it.
      copyable(i18n('publicKey'), i18n('publicKeyHelp'), keys.public_key_hex),
    )
  },
)
