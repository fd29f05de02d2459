import { z } from '@start9labs/start-sdk'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { copyable, maintenance, outcome } from './presentation'
import { inTime } from './timeLimit'

const intact = z.looseObject({ head_id: z.number(), head_hash: z.string() })

export const verifyAuditLog = sdk.Action.withoutInput(
  'verify-audit-log',
  maintenance(i18n('verifyAuditLog'), i18n('verifyAuditLogHelp')),
  async ({ effects }) => {
    const args = ['audit', 'verify', '--json']
    const printed = await inTime((deadline) => run(effects, args, { deadline }))
    const { head_id, head_hash } = intact.parse(JSON.parse(printed))
    return outcome(
      i18n('auditLogIntact'),
      i18n('keepNewestHash'),
      copyable(i18n('newestEntry'), i18n('newestEntryHelp'), `${head_id} ${head_hash}`),
    )
  },
)
