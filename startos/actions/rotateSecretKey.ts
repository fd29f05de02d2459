import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { maintenance, outcome } from './presentation'

const form = sdk.InputSpec.of({
  step: sdk.Value.select({
    name: i18n('step'),
    default: 'start',
    values: { start: i18n('startSecretRotation'), finish: i18n('finishRotation') },
  }),
})

export const rotateSecretKey = sdk.Action.withInput(
  'rotate-secret-key',
  maintenance(i18n('rotateSecretKey'), i18n('rotateSecretKeyHelp')),
  form,
  async () => ({}),
  async ({ effects, input }) => {
    if (input.step === 'start') {
      await run(effects, ['rotate-secret-key'])
      return outcome(i18n('rotationStarted'), i18n('backUpThenFinish'))
    }
    await run(effects, ['rotate-secret-key', '--finish'])
    return outcome(i18n('rotationFinished'), i18n('oldSecretKeyGone'))
  },
)
