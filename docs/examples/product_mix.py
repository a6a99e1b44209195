"""A fractional program from outside radio: a workshop's product mix.

Choose how many tables, chairs and shelves to make each week, so that profit per hour of labour
plus half of revenue per kilogram of timber is highest.
"""

import monoopt
import problems

# A row holds the amounts for one table, chair and shelf, then a weekly constant.
profit, revenue = [90, 25, 40, -300], [260, 70, 110, 0]
labour, timber = [5, 1, 3, 20], [30, 9, 8, 40]

mix = problems.GLFP(
    numerators=[profit, revenue],
    denominators=[labour, timber],
    combine="sum",
    weights=[1, 0.5],
    A_ub=[labour[:3], timber[:3], [-4, 1, 0]],  # 160 hours, 900 kg, at most 4 chairs a table
    b_ub=[160, 900, 0],
    bounds=[(2, None), (0, None), (0, 30)],
)
result = monoopt.solve(mix, rtol=1e-4)
print(result)
print("profit per hour, revenue per kg:", result.z)
