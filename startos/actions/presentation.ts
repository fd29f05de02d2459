import type { T } from '@start9labs/start-sdk'
import { i18n } from '../i18n'

type Result = T.ActionResult & { version: '1' }

/** For an action that works with the service running or stopped. */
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

/** For one that takes the place of a command in the manual. */
export function maintenance(name: string, description: string) {
  return { ...metadata(name, description), group: i18n('maintenance') }
}

export function outcome(title: string, message: string, ...values: T.ActionResultMember[]): Result {
  return {
    version: '1',
    title,
    message,
    result: values.length ? { type: 'group', value: values } : null,
  }
}

export function shown(name: string, description: string | null, value: string) {
  return {
    type: 'single',
    name,
    description,
    value,
    masked: false,
    copyable: false,
    qr: false,
  } as const
}

export function copyable(name: string, description: string, value: string) {
  return { ...shown(name, description, value), copyable: true }
}

export function masterKey(value: string) {
  return { ...copyable(i18n('masterKey'), i18n('masterKeyHelp'), value), masked: true }
}
