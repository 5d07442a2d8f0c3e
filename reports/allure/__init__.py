"""The Allure report of a run."""
