{"type": "vitalbench signature 1", "digest": "d5389c1adcb60f56cfef90a704856ca5087b7a73fa0ae8c4f69c96ce4e2104db", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:03+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
MANth61X7hW0p0fczc9eQG4d7/W+5iiD/pV353HTpEQVg3WXdYrSc/A2+pE3J0Hkxq8As6gQIAwd/yxopZwxCg==
