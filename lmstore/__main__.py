import sys

from lmstore.cli.main import main

sys.exit(main())
