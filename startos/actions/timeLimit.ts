import { i18n } from '../i18n'

/** StartOS gives up on an action after 120 seconds. The rest is for cleaning up. */
const LIMIT_MS = 110_000

/** Ends long work in time to say so, rather than let it go on unseen. */
export async function inTime<Result>(work: (deadline: AbortController) => Promise<Result>) {
  const deadline = new AbortController()
  const timer = setTimeout(() => deadline.abort(), LIMIT_MS)
  try {
    return await work(deadline)
  } catch (error) {
    throw deadline.signal.aborted ? new Error(i18n('outOfTime')) : error
  } finally {
    clearTimeout(timer)
  }
}
