import { z } from '@start9labs/start-sdk'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { masterKey, metadata, outcome } from './presentation'

const started = z.looseObject({ master_key: z.string() })

const form = sdk.InputSpec.of({
  step: sdk.Value.select({
    name: i18n('step'),
    default: 'start',
    values: {
      start: i18n('startMasterRotation'),
      finish: i18n('finishRotation'),
      undo: i18n('undoRotation'),
    },
  }),
})

export const rotateMasterKey = sdk.Action.withInput(
  'rotate-master-key',
  metadata(i18n('rotateMasterKey'), i18n('rotateMasterKeyHelp'), i18n('rotateMasterKeyWarning')),
  form,
  async () => ({}),
  async ({ effects, input }) => {
    switch (input.step) {
      case 'start': {
        const printed = await run(effects, ['rotate-master-key', '--json'])
        return outcome(
          i18n('rotationStarted'),
          i18n('bothKeysWork'),
          masterKey(started.parse(JSON.parse(printed)).master_key),
        )
      }
      case 'finish':
        await run(effects, ['rotate-master-key', '--finish'])
        return outcome(i18n('rotationFinished'), i18n('onlyNewKey'))
      case 'undo':
        await run(effects, ['rotate-master-key', '--undo'])
        return outcome(i18n('rotationUndone'), i18n('onlyOldKey'))
    }
  },
)
