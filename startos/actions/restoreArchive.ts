import { withScratch } from '../files/scratch'
import { isFile } from '../files/services'
import { i18n } from '../i18n'
import { DATABASE, run } from '../keysat'
import { sdk } from '../sdk'
import { bring, fileSource } from './fileSource'
import { maintenance, outcome } from './presentation'
import { inTime } from './timeLimit'

const form = sdk.InputSpec.of({
  source: fileSource,
  overwrite: sdk.Value.toggle({ name: i18n('overwrite'), default: false }),
})

export const restoreArchive = sdk.Action.withInput(
  'restore-archive',
  {
    ...maintenance(i18n('restoreArchive'), i18n('restoreArchiveHelp')),
    warning: i18n('restoreArchiveWarning'),
    allowedStatuses: 'only-stopped',
  },
  form,
  async () => ({}),
  async ({ effects, input: { source, overwrite } }) => {
    // The binary would refuse too, but after the download, and in terms of its flag.
    if (!overwrite && (await isFile(sdk.volumes.main.subpath(DATABASE)))) {
      throw new Error(i18n('dataInTheWay', { toggle: i18n('overwrite') }))
    }
    await inTime((deadline) =>
      withScratch(async (scratch) => {
        const { signal } = deadline
        const archive = await bring(effects, source, { scratch, name: 'archive', signal })
        await run(effects, ['restore', archive, '--overwrite'], { deadline })
      }),
    )
    return outcome(i18n('restored'), i18n('afterRestore'))
  },
)
