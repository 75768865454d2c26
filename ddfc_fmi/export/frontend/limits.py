"""The limits beyond which a model is refused, so that no input takes for ever or fills memory."""

FILE_MB = 100
NESTING = 100  # of brackets, of classes and clauses in the text, of components, and of calls
VARIABLES = 2_000_000  # scalars and components in a model
ELEMENTS = 1_000_000  # of one array, and passes of the loops around one equation
STATEMENTS = 200_000  # that one call or algorithm runs while the model is built
PYTHON_FRAMES = 20_000  # enough for a chain of about a thousand parameters
BASE_CLASSES = 1_000  # of one class, counted along every path
