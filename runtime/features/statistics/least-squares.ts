/** Keeps the equations solvable when two columns say the same. Columns are expected to be scaled to about 1. */
const RIDGE = 1e-9;

const dot = (a: number[], b: number[]) => a.reduce((sum, value, index) => sum + value * b[index]!, 0);

export interface Fit {
  predict(row: number[]): number;
  /** For each row, what the fit to all other rows predicts. */
  heldOut: number[];
}

/** Weighted least squares. */
export function fitLine(rows: number[][], targets: number[], weights: number[]): Fit {
  const columns = rows[0]!.map((_, column) => rows.map((row) => row[column]!));
  const weighted = columns.map((column) => column.map((value, index) => value * weights[index]!));
  const inverse = invert(
    weighted.map((a, i) => columns.map((b, j) => dot(a, b) * (i === j ? 1 + RIDGE : 1) + (i === j ? 1e-30 : 0))),
  );
  const solve = (vector: number[]) => inverse.map((row) => dot(row, vector));
  const coefficients = solve(weighted.map((column) => dot(column, targets)));
  const heldOut = rows.map((row, index) => {
    const leverage = Math.min(weights[index]! * dot(row, solve(row)), 1 - 1e-6);
    return targets[index]! - (targets[index]! - dot(row, coefficients)) / (1 - leverage);
  });
  return { predict: (row) => dot(row, coefficients), heldOut };
}

/** Gauss-Jordan, which needs no pivoting for a positive definite matrix. */
function invert(matrix: number[][]): number[][] {
  let rows = matrix.map((row, i) => [...row, ...row.map((_, j) => Number(i === j))]);
  for (let pivot = 0; pivot < rows.length; pivot++) {
    const unit = rows[pivot]!.map((value, _, row) => value / row[pivot]!);
    rows = rows.map((row, i) => (i === pivot ? unit : row.map((value, j) => value - row[pivot]! * unit[j]!)));
  }
  return rows.map((row) => row.slice(matrix.length));
}
