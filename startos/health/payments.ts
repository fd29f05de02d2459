import { z } from '@start9labs/start-sdk'
import { type Container, type Environment, exec } from '../keysat'
import type { Verdict } from './verdict'

const report = z.looseObject({
  checks: z.array(
    z.looseObject({
      name: z.string(),
      status: z.enum(['ok', 'warning', 'failure']),
      finding: z.string(),
      remedy: z.string().nullable(),
    }),
  ),
})

export async function checkPayments(container: Container, env: Environment): Promise<Verdict> {
  const { stdout, problem } = await exec(container, ['doctor', '--json', 'payments'], {
    // A stop of the service waits for this check, so a silent BTCPay gets less time than usual.
    env: { ...env, BTCPAY_TIMEOUT_SECONDS: '10' },
  })
  // A failed check exits with 1 too, but prints its report.
  if (problem && !stdout) return { result: 'failure', message: problem }

  const { checks } = report.parse(JSON.parse(stdout))
  const advice = (status: string) =>
    checks
      .filter((check) => check.status === status)
      .map(({ name, finding, remedy }) => `${name}: ${finding}.${remedy ? ` ${remedy}.` : ''}`)
      .join(' ')
  const [failures, warnings] = [advice('failure'), advice('warning')]
  if (failures) return { result: 'failure', message: failures }
  // Nothing works and nothing is broken: no store is connected, which is allowed.
  if (!checks.some(({ status }) => status === 'ok')) {
    return { result: 'disabled', message: warnings }
  }
  return { result: 'success', message: warnings || 'Ready to take payments.' }
}
