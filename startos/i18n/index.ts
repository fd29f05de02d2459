import { setupI18n } from '@start9labs/start-sdk'
import { de_DE } from './de_DE'
import { type Dictionary, en_US } from './en_US'
import { es_ES } from './es_ES'
import { fr_FR } from './fr_FR'
import { pl_PL } from './pl_PL'

type Key = keyof Dictionary

const keys = Object.keys(en_US) as Key[]

function inEachLanguage<Part>(part: (dictionary: Dictionary) => Part) {
  const all = Object.entries({ en_US, es_ES, de_DE, pl_PL, fr_FR })
  return Object.fromEntries(all.map(([language, dictionary]) => [language, part(dictionary)]))
}

// The SDK picks the language, and wants the texts numbered.
const translate = setupI18n(
  Object.fromEntries(keys.map((key, number) => [en_US[key], number])),
  inEachLanguage((dictionary) => keys.map((key) => dictionary[key])),
  'en_US',
)

/** In the box's language. The SDK's own placeholders would mangle a `$&` in a value. */
export function i18n(key: Key, values: Record<string, string> = {}) {
  return translate(en_US[key]).replace(/\{(\w+)\}/g, (_, name) => values[name])
}

/** For the manifest, which is read before any language is known. */
export const localized = (key: Key) => inEachLanguage((dictionary) => dictionary[key])
