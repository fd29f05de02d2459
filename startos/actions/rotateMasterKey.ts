import { z } from '@start9labs/start-sdk'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { masterKey, metadata, outcome } from './presentation'

const started = z.looseObject({ master_key: z.string() })

const form = sdk.InputSpec.of({
  step: sdk.Value.select({
    name: 'Step',
    default: 'start',
    values: {
      start: 'Start: make a new key, and accept both',
      finish: 'Finish: retire the old key',
      undo: 'Undo: drop the new key, and keep the old',
    },
  }),
})

export const rotateMasterKey = sdk.Action.withInput(
  'rotate-master-key',
  metadata(
    'Rotate master key',
    'Replaces the master key in two steps, without a restart. Licenses are not affected.',
    'Finishing locks out whatever still uses the old key. The admin pages show when it was last used.',
  ),
  form,
  async () => ({}),
  async ({ effects, input }) => {
    switch (input.step) {
      case 'start': {
        const printed = await run(effects, ['rotate-master-key', '--json'])
        return outcome(
          'Rotation started',
          'Both keys work. Give the new one to all that used the old, then run Finish.',
          masterKey(started.parse(JSON.parse(printed)).master_key),
        )
      }
      case 'finish':
        await run(effects, ['rotate-master-key', '--finish'])
        return outcome('Rotation finished', 'Only the new key works now.')
      case 'undo':
        await run(effects, ['rotate-master-key', '--undo'])
        return outcome('Rotation undone', 'Only the old key works now.')
    }
  },
)
