import type { T } from '@start9labs/start-sdk'

type Result = T.ActionResult & { version: '1' }

/** Every action works with the service running or stopped. */
export function metadata(name: string, description: string, warning: string | null = null) {
  return {
    name,
    description,
    warning,
    group: null,
    visibility: 'enabled',
    allowedStatuses: 'any',
  } as const
}

export function outcome(title: string, message: string, ...values: T.ActionResultMember[]): Result {
  return {
    version: '1',
    title,
    message,
    result: values.length ? { type: 'group', value: values } : null,
  }
}

export function copyable(name: string, description: string, value: string) {
  return {
    type: 'single',
    name,
    description,
    value,
    masked: false,
    copyable: true,
    qr: false,
  } as const
}

export function masterKey(value: string) {
  const description =
    'The bearer token for the admin API. It can do everything, and redirect payments.'
  return { ...copyable('Master key', description, value), masked: true }
}
