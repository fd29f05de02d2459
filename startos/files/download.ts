import { i18n } from '../i18n'

/** A link may be as secret as its file, so no error repeats it. */
export async function* download(link: string, signal: AbortSignal): AsyncIterable<Uint8Array> {
  const url = URL.canParse(link) ? new URL(link) : null
  if (!url || !['http:', 'https:'].includes(url.protocol)) throw new Error(i18n('notALink'))
  if (url.username || url.password) throw new Error(i18n('addressHoldsSecret'))

  const response = await fetch(url, { signal }).catch(failed)
  const isPage = response.headers.get('content-type')?.startsWith('text/html')
  if (!response.ok || isPage) {
    await response.body?.cancel()
    const cause = `HTTP ${response.status}`
    throw new Error(response.ok ? i18n('linkToPage') : i18n('downloadFailed', { cause }))
  }
  try {
    yield* response.body ?? []
  } catch (error) {
    failed(error as Error)
  }
}

function failed(error: Error): never {
  const cause = (error.cause as NodeJS.ErrnoException | undefined)?.code ?? error.name
  throw new Error(i18n('downloadFailed', { cause }))
}
