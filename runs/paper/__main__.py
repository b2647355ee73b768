import sys

from runs.paper import main

sys.exit(main())
