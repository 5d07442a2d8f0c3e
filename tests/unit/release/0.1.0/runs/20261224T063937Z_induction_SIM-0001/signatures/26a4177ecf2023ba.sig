{"type": "vitalbench signature 1", "digest": "7eca4222e2cf5b601dffd12ca568574e5a07fc2c18b0037a9e8282608e41f91d", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:03+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
Ar/DzuFkgO+fIj10j0BIIUbKrEZxTGCreDTwCuDtDftQ33BWWoWZS6yuI2XpTtMP9cakFTc+RUkT+JRPT4RkDQ==
