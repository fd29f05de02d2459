import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { maintenance, outcome } from './presentation'

const form = sdk.InputSpec.of({
  name: sdk.Value.text({ name: i18n('signInName'), required: true, default: 'admin' }),
})

export const clearTotp = sdk.Action.withInput(
  'clear-totp',
  maintenance(i18n('clearTotp'), i18n('clearTotpHelp')),
  form,
  async () => ({}),
  async ({ effects, input: { name } }) => {
    // Joined to its flag, so that no name is taken for another flag.
    await run(effects, ['clear-totp', `--user=${name}`])
    return outcome(i18n('totpCleared'), i18n('passwordAlone', { name }))
  },
)
