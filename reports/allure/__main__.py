"""`python -m vitalbench.reports.allure FOLDER`: pack Allure for a computer with no internet."""

import argparse
import sys
from pathlib import Path

from vitalbench.errors import BenchError
from vitalbench.reports.allure.tool import install


def main() -> None:
    parser = argparse.ArgumentParser("python -m vitalbench.reports.allure", description=__doc__)
    parser.add_argument("folder", type=Path, help="what VITALBENCH_CACHE is to name there")
    try:
        print(f"Allure is in {install(parser.parse_args().folder.absolute())}")
    except (BenchError, OSError) as error:
        sys.exit(f"vitalbench: {error}. Check the folder, and that npm reaches its registry.")


if __name__ == "__main__":
    main()
