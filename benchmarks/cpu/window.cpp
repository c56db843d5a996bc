// A sliding window in float32 on one CPU core, by Eigen and by plain loops. Loaded by window.py.
//
// Each takes the factor of the first `window` samples in `r`, row by row. For every later sample
// it does one update and one downdate, and it leaves the last window's factor in `r`.
#include <Eigen/Cholesky>
#include <cmath>
#include <cstring>

namespace {

template <int N>
struct ByEigen {
  static void slide(const float* samples, int count, int window, float* r) {
    using Vector = Eigen::Matrix<float, N, 1>;
    using Matrix = Eigen::Matrix<float, N, N>;
    Eigen::Map<Matrix> lower(r);  // column by column, R is its own transpose
    Eigen::LLT<Matrix> factor(lower * lower.transpose());
    for (int i = window; i < count; i++) {
      factor.rankUpdate(Vector(samples + N * i), 1.0f);
      factor.rankUpdate(Vector(samples + N * (i - window)), -1.0f);
    }
    lower = factor.matrixL();
  }
};

// Givens updates and Algorithm C downdates, unrolled, on `LANES` columns at a time. A vector that
// straddles the diagonal leaves rounding dust below it, which nothing reads.
template <int N, int LANES>
struct ByLoop {
  typedef float Vector __attribute__((vector_size(4 * LANES)));
  static constexpr int VECTORS = N / LANES;

  template <bool DOWNDATE>
  static inline void rotate(Vector (&r)[N][VECTORS], const float* sample) {
    Vector x[VECTORS];
    memcpy(x, sample, sizeof x);
#pragma GCC unroll 32
    for (int k = 0; k < N; k++) {
      const float p = r[k][k / LANES][k % LANES], xk = x[k / LANES][k % LANES];
      const float q = std::sqrt(DOWNDATE ? (p - xk) * (p + xk) : p * p + xk * xk);
      const float over_q = 1 / q, a = p * over_q, b = xk * over_q;
      const float over_p = 1 / p, c = q * over_p, s = xk * over_p;
#pragma GCC unroll 32
      for (int j = k / LANES; j < VECTORS; j++) {
        const Vector old = r[k][j];
        r[k][j] = DOWNDATE ? a * old - b * x[j] : a * old + b * x[j];
        x[j] = DOWNDATE ? c * x[j] - s * r[k][j] : a * x[j] - b * old;
      }
      if (LANES == 1) r[k][k][0] = q;
    }
  }

  static void slide(const float* samples, int count, int window, float* factor) {
    Vector r[N][VECTORS];
    memcpy(r, factor, sizeof r);
    for (int i = window; i < count; i++) {
      rotate<false>(r, samples + N * i);
      rotate<true>(r, samples + N * (i - window));
    }
    memcpy(factor, r, sizeof r);
  }
};

template <int N>
using ByScalars = ByLoop<N, 1>;
template <int N>
using ByVectors = ByLoop<N, (N < 8 ? N : 8)>;

template <template <int> class Peer>
void slide(int n, const float* samples, int count, int window, float* r) {
  if (n == 4) Peer<4>::slide(samples, count, window, r);
  if (n == 8) Peer<8>::slide(samples, count, window, r);
  if (n == 16) Peer<16>::slide(samples, count, window, r);
  if (n == 32) Peer<32>::slide(samples, count, window, r);
  if (n == 64) Peer<64>::slide(samples, count, window, r);
}

}  // namespace

extern "C" {
auto eigen = slide<ByEigen>;
auto scalar_loop = slide<ByScalars>;
auto vector_loop = slide<ByVectors>;
}
