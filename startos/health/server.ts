import { shop } from '../endpoints'
import { i18n } from '../i18n'
import type { Environment } from '../keysat'
import type { Verdict } from './verdict'

/** The SDK's `checkWebUrl` would report success on a 500. */
export async function checkServer(env: Environment): Promise<Verdict> {
  const response = await fetch(`http://127.0.0.1:${shop.internalPort}/healthz`, {
    redirect: 'manual',
    signal: AbortSignal.timeout(5000),
  }).catch(() => null)
  if (!response) return { result: 'failure', message: i18n('serverSilent') }
  await response.body?.cancel()
  if (response.status !== 200) {
    return { result: 'failure', message: i18n('serverErring', { status: `${response.status}` }) }
  }
  const state = i18n(env.KEYSAT_SANDBOX_MODE === 'on' ? 'runningInSandbox' : 'running')
  const url = env.KEYSAT_PUBLIC_URL
  const links = url ? i18n('buyersSentTo', { url }) : i18n('noShopAddress')
  return { result: 'success', message: `${state} ${links}` }
}
