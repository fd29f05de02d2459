import { shop } from '../endpoints'
import type { Environment } from '../keysat'
import type { Verdict } from './verdict'

/** The SDK's `checkWebUrl` would report success on a 500. */
export async function checkServer(env: Environment): Promise<Verdict> {
  const response = await fetch(`http://127.0.0.1:${shop.internalPort}/healthz`, {
    redirect: 'manual',
    signal: AbortSignal.timeout(5000),
  }).catch(() => null)
  if (!response) return { result: 'failure', message: 'Keysat does not answer. See the logs.' }
  await response.body?.cancel()
  if (response.status !== 200) {
    return { result: 'failure', message: `Keysat answers with ${response.status}. See the logs.` }
  }
  const mode = env.KEYSAT_SANDBOX_MODE === 'on' ? ' in SANDBOX mode' : ''
  const links = env.KEYSAT_PUBLIC_URL
    ? `Buyers are sent to ${env.KEYSAT_PUBLIC_URL}`
    : 'The Shop interface has no address for buyers.'
  return { result: 'success', message: `Running${mode}. ${links}` }
}
