import { z } from '@start9labs/start-sdk'
import type { Ending } from './keysat'

const check = z.looseObject({
  name: z.string(),
  status: z.enum(['ok', 'warning', 'failure']),
  finding: z.string(),
  remedy: z.string().nullable(),
})
const report = z.looseObject({ checks: z.array(check) })

export type Check = z.infer<typeof check>

/** What `keysat doctor --json` found. A failed check makes it exit with 1, but it still reports. */
export function checksOf({ stdout, problem }: Ending): Check[] {
  if (problem && !stdout) throw new Error(problem)
  return report.parse(JSON.parse(stdout)).checks
}

export function advice({ finding, remedy }: Check) {
  return remedy ? `${finding}. ${remedy}.` : `${finding}.`
}
