// An action's result, as the operator gets it.

import assert from 'node:assert/strict'
import type { T } from '@start9labs/start-sdk'

type Single = T.ActionResultMember & { type: 'single' }

/** The values by name. One inside a group is named "group/value". */
export class Shown extends Map<string, Single> {
  readonly title: string
  readonly message: string

  constructor(answer: T.ActionResult | null | undefined) {
    super()
    assert.ok(answer?.version === '1')
    this.title = answer.title
    this.message = answer.message ?? ''
    if (answer.result) {
      assert.ok(answer.result.type === 'group')
      this.add('', answer.result.value)
    }
  }

  private add(prefix: string, members: T.ActionResultMember[]) {
    for (const member of members) {
      const name = prefix + member.name
      if (member.type === 'group') this.add(`${name}/`, member.value)
      // StartOS's web interface puts a value in a one-line field, which drops line breaks.
      else this.set(name, { ...member, value: member.value.replace(/[\r\n]/g, '') })
    }
  }
}
