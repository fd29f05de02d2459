import { advice, checksOf } from '../doctor'
import { daemonEnvironment } from '../environment'
import { i18n } from '../i18n'
import { attempt } from '../keysat'
import { sdk } from '../sdk'
import { maintenance, outcome, shown } from './presentation'
import { inTime } from './timeLimit'

export const doctor = sdk.Action.withoutInput(
  'doctor',
  maintenance(i18n('doctor'), i18n('doctorHelp')),
  async ({ effects }) => {
    // With any other variables, it would misjudge the addresses.
    const env = await daemonEnvironment(effects)
    const checks = await inTime(async (deadline) =>
      checksOf(await attempt(effects, ['doctor', '--json'], { env, deadline })),
    )
    const having = (status: string) => checks.filter((check) => check.status === status)
    const [failures, warnings] = [having('failure'), having('warning')]
    return outcome(
      i18n('doctorCounts', { failures: `${failures.length}`, warnings: `${warnings.length}` }),
      i18n('doctorCommands'),
      // The advice goes in the description, since a value has only one line.
      ...[...failures, ...warnings, ...having('ok')].map((check) =>
        shown(check.name, advice(check), i18n(check.status)),
      ),
    )
  },
)
