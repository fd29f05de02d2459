import { store } from '../fileModels/store'
import { giveDataToDaemon } from '../ownership'
import { sdk } from '../sdk'

export const prepareVolumes = sdk.setupOnInit(async (effects) => {
  await store.merge(effects, {})
  // Actions write to the data folder before the first start.
  await giveDataToDaemon()
})
