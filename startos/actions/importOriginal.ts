import { type T, z } from '@start9labs/start-sdk'
import { withScratch } from '../files/scratch'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { bring, databaseSource } from './fileSource'
import { maintenance, outcome, shown } from './presentation'
import { inTime } from './timeLimit'

const counts = z.record(z.string(), z.number())
const report = z.looseObject({ imported: counts, left_behind: counts, changed: counts })

const form = sdk.InputSpec.of({
  source: databaseSource,
  dryRun: sdk.Value.toggle({ name: i18n('dryRun'), default: true }),
})

export const importOriginal = sdk.Action.withInput(
  'import-original',
  {
    ...maintenance(i18n('importOriginal'), i18n('importOriginalHelp')),
    warning: i18n('importOriginalWarning'),
    allowedStatuses: 'only-stopped',
  },
  form,
  async () => ({}),
  async ({ effects, input: { source, dryRun } }) => {
    const printed = await inTime((deadline) =>
      withScratch(async (scratch) => {
        const { signal } = deadline
        const database = await bring(effects, source, { scratch, name: 'original.db', signal })
        const args = ['import', 'keysat', database, '--json', ...(dryRun ? ['--dry-run'] : [])]
        // Its working copies are as large and as secret as the database.
        return run(effects, args, { deadline, env: { TMPDIR: scratch.path } })
      }),
    )
    const { imported, left_behind, changed } = report.parse(JSON.parse(printed))
    const sections = [
      ...section(i18n('takenOver'), imported),
      ...section(i18n('leftBehind'), left_behind),
      ...section(i18n('changed'), changed),
    ]
    if (!dryRun) return outcome(i18n('importDone'), i18n('afterImport'), ...sections)
    const next = i18n('afterDryRun', { toggle: i18n('dryRun') })
    return outcome(i18n('nothingImportedYet'), next, ...sections)
  },
)

function section(name: string, counted: Record<string, number>): T.ActionResultMember[] {
  const value = Object.entries(counted)
    .filter(([, count]) => count > 0)
    .map(([what, count]) => shown(what, null, String(count)))
  return value.length ? [{ type: 'group', name, description: null, value }] : []
}
