import { z } from '@start9labs/start-sdk'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { destination, destinationOf } from './offsiteFields'
import { copyable, metadata, outcome, shown } from './presentation'

const saved = z.looseObject({ recovery_key: z.string().nullable(), warnings: z.array(z.string()) })

export const setOffsite = sdk.Action.withInput(
  'set-offsite',
  metadata(i18n('setOffsite'), i18n('setOffsiteHelp')),
  sdk.InputSpec.of(destination),
  async () => ({}),
  async ({ effects, input }) => {
    const { url, options, password } = destinationOf(input)
    const printed = await run(effects, ['offsite', 'set', '--json', ...options, '--', url], {
      line: password,
    })
    const { recovery_key: key, warnings } = saved.parse(JSON.parse(printed))
    const secrets = key
      ? [{ ...copyable(i18n('recoveryKey'), i18n('recoveryKeyHelp'), key), masked: true }]
      : []
    return outcome(
      i18n('offsiteSet'),
      i18n(key ? 'keepRecoveryKey' : 'recoveryKeyStays'),
      ...secrets,
      shown(i18n('destination'), null, url),
      ...warnings.map((warning) => shown(i18n('warning'), null, warning)),
    )
  },
)
