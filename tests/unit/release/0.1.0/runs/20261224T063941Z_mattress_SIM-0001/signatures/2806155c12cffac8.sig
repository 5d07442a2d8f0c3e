{"type": "vitalbench signature 1", "digest": "7856989a4fb03577c58439220a62aba6cef8e16bb10faabcd989c8713c429972", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:03+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
gI/YGthqTJfT2WBty06RqEA1It98OWDQYvuAozH5yNbBnT7XY8pxyM/lyvrCrSTxPvDtEiHW/w2ye7XnOtVCBQ==
