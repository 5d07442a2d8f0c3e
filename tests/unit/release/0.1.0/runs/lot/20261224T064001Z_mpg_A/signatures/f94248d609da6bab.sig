{"type": "vitalbench signature 1", "digest": "90f0bed7e8857c59c11f44424f2fe0e52268f50a302f20fb8b1b83bb094dd0fe", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:04+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
DDTN87/b37HeeJalJueu8d8pi61Ra8U8HvouGLkxND2V41l0qUhmWF9scUolMz9hh2XNCBKz6AOdikPnbzpSAQ==
