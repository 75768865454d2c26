"""The limits beyond which a model is refused, so that no input takes for ever or fills memory."""

NESTING = 100  # of brackets, of the parts of a name, of components, of base classes and of calls
RECURSION = 12  # instances of one class inside each other
VARIABLES = 2_000_000  # scalars and components in a model
ELEMENTS = 1_000_000  # of one array, and passes of the loops around one equation
STATEMENTS = 200_000  # that one call or algorithm runs while the model is built
WORK = 5_000_000  # scalars that the expressions of one class come to, loops unrolled
PYTHON_FRAMES = 20_000  # enough for a chain of about a thousand parameters
BASE_CLASSES = 1_000  # of one class, counted along every path
