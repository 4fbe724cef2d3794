from instances import *
from lp_models import *
from reports import *
from verify import *

__version__: str
