import { advice, checksOf } from '../doctor'
import { i18n } from '../i18n'
import { type Container, type Environment, exec } from '../keysat'
import type { Verdict } from './verdict'

export async function checkWithDoctor(
  area: 'payments' | 'offsite',
  container: Container,
  env: Environment,
): Promise<Verdict> {
  const ending = await exec(container, ['doctor', '--json', area], {
    // A stop of the service waits for this check, so a silent BTCPay gets less time than usual.
    env: { ...env, BTCPAY_TIMEOUT_SECONDS: '10' },
  })
  if (ending.problem && !ending.stdout) return { result: 'failure', message: ending.problem }

  const checks = checksOf(ending)
  const having = (status: string) =>
    checks
      .filter((check) => check.status === status)
      .map((check) => `${check.name}: ${advice(check)}`)
  const [failures, warnings] = [having('failure'), having('warning')]
  const message = [...failures, ...warnings].join(' ')
  if (failures.length) return { result: 'failure', message }
  // Nothing works and nothing is broken: it is not set up, which is allowed.
  if (!having('ok').length) return { result: 'disabled', message }
  // The copy's own finding gives its age.
  if (area === 'offsite')
    return { result: 'success', message: [...having('ok'), ...warnings].join(' ') }
  return { result: 'success', message: message || i18n('paymentsReady') }
}
