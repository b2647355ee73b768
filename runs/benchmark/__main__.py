import sys

from runs.benchmark import main

sys.exit(main())
