import { withScratch } from '../files/scratch'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { bring, fileSource } from './fileSource'
import { maintenance, outcome } from './presentation'
import { checkMayReplace, restoreFlags, restoreToggles } from './restoreFields'
import { inTime } from './timeLimit'

const form = sdk.InputSpec.of({ source: fileSource, ...restoreToggles })

export const restoreArchive = sdk.Action.withInput(
  'restore-archive',
  {
    ...maintenance(i18n('restoreArchive'), i18n('restoreArchiveHelp')),
    warning: i18n('restoreArchiveWarning'),
    allowedStatuses: 'only-stopped',
  },
  form,
  async () => ({}),
  async ({ effects, input }) => {
    await checkMayReplace(input)
    await inTime((deadline) =>
      withScratch(async (scratch) => {
        const { signal } = deadline
        const archive = await bring(effects, input.source, { scratch, name: 'archive', signal })
        await run(effects, ['restore', archive, ...restoreFlags(input)], { deadline })
      }),
    )
    return outcome(i18n('restored'), i18n('afterRestore'))
  },
)
