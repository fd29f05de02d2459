import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { it } from 'node:test'
import ts from 'typescript'
import { Box } from './standin/box'

type Dictionary = Record<string, string>

/** Besides English, each with the texts that are the same word as there. */
const LANGUAGES = { es_ES: [], de_DE: ['shop', 'server'], pl_PL: [], fr_FR: ['service'] }
const NAMES = ['Keysat', 'BTCPay Server', 'HTTP ']

const read = (path: string) => readFileSync(`startos/${path}`, 'utf8')
const code = readdirSync('startos', { recursive: true, encoding: 'utf8' }).filter(
  (path) => path.endsWith('.ts') && !path.startsWith('i18n/'),
)

function dictionary(language: string): Dictionary {
  const exports: Record<string, Dictionary> = {}
  const script = ts.transpile(read(`i18n/${language}.ts`), { module: ts.ModuleKind.CommonJS })
  new Function('exports', script)(exports)
  return exports[language]
}

function literals(path: string) {
  const found: string[] = []
  const visit = (node: ts.Node) => {
    if (ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node)) found.push(node.text)
    ts.forEachChild(node, visit)
  }
  visit(ts.createSourceFile(path, read(path), ts.ScriptTarget.Latest))
  return found
}

const english = dictionary('en_US')

for (const [language, sameWords] of Object.entries(LANGUAGES)) {
  it(`has every text in ${language}, with the same placeholders`, () => {
    const texts = dictionary(language)
    const placeholders = (text: string) => text.match(/\{\w+\}/g)?.sort()
    assert.deepEqual(Object.keys(texts), Object.keys(english))
    for (const [key, text] of Object.entries(texts)) {
      assert.ok(text.trim(), key)
      assert.deepEqual(placeholders(text), placeholders(english[key]), key)
    }
    const untranslated = Object.keys(texts).filter((key) => texts[key] === english[key])
    assert.deepEqual(untranslated, sameWords)
  })
}

it('has no text outside the dictionaries', () => {
  const isProse = (text: string) => /^[A-Z][a-z]|[A-Za-z] | [A-Za-z]/.test(text)
  const prose = code.flatMap(literals).filter((text) => isProse(text) && !NAMES.includes(text))
  assert.deepEqual(prose, [])
})

it("speaks the box's language", async (t) => {
  const box = await Box.create({ language: 'de_DE' })
  t.after(() => box.dispose())
  await box.init('install')

  assert.equal(box.records.actions.get('set-password')?.name, dictionary('de_DE').setPassword)
  const { message } = await box.act('show-credentials')
  assert.match(message, /führen Sie „Passwort der Weboberfläche festlegen“ aus/)
  assert.deepEqual(Object.keys(box.bundle.manifest.description.long), [
    'en_US',
    ...Object.keys(LANGUAGES),
  ])
})
