from .flow import game_graph as game_graph
from .highs import export_models as export_models
