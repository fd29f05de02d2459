<?xml version="1.0" encoding="utf-8"?>
<rss version="2.0" xmlns:sparkle="http://www.andymatuschak.org/xml-namespaces/sparkle">
  <channel>
    <title>{{ title }}</title>
    {%- for item in items %}
    <item>
      <title>{{ item.release.version }}</title>
      <sparkle:version>{% if let Some(build) = item.release.build %}{{ build }}{% else %}{{ item.release.version }}{% endif %}</sparkle:version>
      <sparkle:shortVersionString>{{ item.release.version }}</sparkle:shortVersionString>
      {%- if let Some(time) = item.release.released_at %}
      <pubDate>{{ format::as_in_mail(**time) }}</pubDate>
      {%- endif %}
      <description>{{ markdown::to_html(item.release.notes) }}</description>
      <enclosure url="{{ item.url }}" length="{{ item.file.size }}" type="application/octet-stream" sparkle:os="{{ item.os }}"{% if let Some(signature) = item.file.signature %} sparkle:edSignature="{{ signature }}"{% endif %}/>
    </item>
    {%- endfor %}
  </channel>
</rss>
