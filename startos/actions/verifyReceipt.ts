import { withScratch } from '../files/scratch'
import { i18n } from '../i18n'
import { run } from '../keysat'
import { sdk } from '../sdk'
import { maintenance, outcome } from './presentation'

const form = sdk.InputSpec.of({
  receipt: sdk.Value.textarea({ name: i18n('receipt'), required: true, default: null }),
})

export const verifyReceipt = sdk.Action.withInput(
  'verify-receipt',
  maintenance(i18n('verifyReceipt'), i18n('verifyReceiptHelp')),
  form,
  async () => ({}),
  async ({ effects, input }) => {
    const printed = await withScratch(async (scratch) =>
      run(effects, ['receipt', 'verify', await scratch.put('receipt', input.receipt)]),
    )
    return outcome(i18n('receiptValid'), printed.trim())
  },
)
