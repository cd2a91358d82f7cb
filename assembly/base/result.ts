/** A length or count, or else a reason for refusal negated. */
export type Result = i32;

@inline
export function failure(reason: i32): Result {
  return -reason;
}

@inline
export function failed(result: Result): bool {
  return result < 0;
}

@inline
export function reasonOf(result: Result): i32 {
  return -result;
}
