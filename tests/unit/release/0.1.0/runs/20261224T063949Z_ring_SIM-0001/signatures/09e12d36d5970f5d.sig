{"type": "vitalbench signature 1", "digest": "e9c75a073fb355901f7af73e2626947df99d6216497d68979eaccdec0e167b82", "name": "Test key", "meaning": "reviewed", "time": "2026-12-24T06:40:03+00:00", "key": "oCFRrFmVIqy3WlX5lIz7rKUu/iM46lL0mhsxO+JNHyw="}
pZvhAlPGs3YT1Pj/s5Tu7iaSfqb01OudVYG9AbelUtuOVweXyS03Xu0Sbxyh7vzrOaoIeyVn72B6a/yD7G9cCg==
