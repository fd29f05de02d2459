import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { metadata, outcome } from './presentation'

const form = sdk.InputSpec.of({
  password: sdk.Value.text({
    name: i18n('password'),
    description: i18n('passwordHelp'),
    required: true,
    default: null,
    masked: true,
    minLength: 12,
    maxLength: 1024,
    generate: { charset: 'a-z,A-Z,0-9', len: 24 },
  }),
  clearTotp: sdk.Value.toggle({
    name: i18n('clearTotp'),
    description: i18n('clearOwnTotpHelp'),
    default: false,
  }),
})

export const setPassword = sdk.Action.withInput(
  'set-password',
  metadata(i18n('setPassword'), i18n('setPasswordHelp')),
  form,
  async () => ({}),
  async ({ effects, input }) => {
    // The binary reads one line, and would take the part before a break for the whole.
    if (/[\r\n]/.test(input.password)) throw new Error(i18n('passwordOnOneLine'))
    await run(effects, ['set-password'], { line: input.password })
    if (input.clearTotp) await run(effects, ['clear-totp'])
    return outcome(i18n('passwordSet'), i18n('signInNow'))
  },
)
