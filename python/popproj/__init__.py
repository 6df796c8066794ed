"""Population projections from Python. The program `popproj` does all the work.

project = popproj.init("us")
run = project.run({"last_year": 2060})
run.frame("projection/totals")
"""

from ._program import Error, Failed, Refused
from ._project import Project, init
from ._run import Caution, Run

__all__ = ["Caution", "Error", "Failed", "Project", "Refused", "Run", "init"]
