import { run } from '../keysat'
import { sdk } from '../sdk'
import { metadata, outcome } from './presentation'

const form = sdk.InputSpec.of({
  password: sdk.Value.text({
    name: 'Password',
    description: 'At least 12 characters. Save it now: it cannot be shown later.',
    required: true,
    default: null,
    masked: true,
    minLength: 12,
    maxLength: 1024,
    generate: { charset: 'a-z,A-Z,0-9', len: 24 },
  }),
  clearTotp: sdk.Value.toggle({
    name: 'Switch off two-step sign-in',
    description: 'For when you have lost your authenticator.',
    default: false,
  }),
})

export const setPassword = sdk.Action.withInput(
  'set-password',
  metadata('Set web UI password', 'Sets the password of "admin", and ends their sessions.'),
  form,
  async () => ({}),
  async ({ effects, input }) => {
    // The binary reads one line, and would take the part before a break for the whole.
    if (/[\r\n]/.test(input.password)) throw new Error('The password must be on one line.')
    await run(effects, ['set-password'], { line: input.password })
    if (input.clearTotp) await run(effects, ['clear-totp'])
    return outcome('Password set', 'Open the Admin interface, and sign in as "admin".')
  },
)
