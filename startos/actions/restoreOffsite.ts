import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { destination, destinationOf } from './offsiteFields'
import { maintenance, outcome } from './presentation'
import { checkMayReplace, restoreFlags, restoreToggles } from './restoreFields'
import { inTime } from './timeLimit'

const form = sdk.InputSpec.of({
  ...destination,
  recoveryKey: sdk.Value.text({
    name: i18n('recoveryKey'),
    required: true,
    default: null,
    masked: true,
  }),
  at: sdk.Value.text({
    name: i18n('restoreAt'),
    description: i18n('restoreAtHelp'),
    required: false,
    default: null,
  }),
  ...restoreToggles,
})

export const restoreOffsite = sdk.Action.withInput(
  'restore-offsite',
  {
    ...maintenance(i18n('restoreOffsite'), i18n('restoreOffsiteHelp')),
    allowedStatuses: 'only-stopped',
  },
  form,
  async () => ({}),
  async ({ effects, input }) => {
    await checkMayReplace(input)
    const { url, options, password } = destinationOf(input)
    const at = input.at?.trim() ? [`--at=${input.at.trim()}`] : []
    // The files of releases could outlast an action's time limit.
    const args = [
      'restore',
      `--from=${url}`,
      '--no-files',
      ...options,
      ...at,
      ...restoreFlags(input),
    ]
    const line = `${input.recoveryKey.replace(/\s/g, '')}\n${password}`
    await inTime((deadline) => run(effects, args, { line, deadline }))
    return outcome(i18n('offsiteRestored'), i18n('afterRestore'))
  },
)
