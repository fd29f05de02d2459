import { z } from '@start9labs/start-sdk'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { copyable, masterKey, metadata, outcome } from './presentation'

const credentials = z.looseObject({ master_key: z.string(), public_key_pem: z.string() })

export const showCredentials = sdk.Action.withoutInput(
  'show-credentials',
  metadata('Show credentials', 'The master key for the API, and the public key for your apps.'),
  async ({ effects }) => {
    const keys = credentials.parse(JSON.parse(await run(effects, ['credentials', '--json'])))
    return outcome(
      'Credentials',
      'The password cannot be shown. If it is lost, run "Set web UI password".',
      copyable('Sign-in name', 'For the admin pages.', 'admin'),
      masterKey(keys.master_key),
      copyable('Public key', 'Ship it in your app, to verify licenses.', keys.public_key_pem),
    )
  },
)
