#!/usr/bin/python3
"""Times PETSc, Siconos and an extragradient baseline on a benchmark problem.

Needs Debian's Python with python3-petsc4py, python3-siconos, python3-scipy and
libopenblas0-pthread. Prints one tab-separated line for each solver:

    name, kind (newton or first-order), seconds, steps, residual, sum of x, solved (yes or no)

The residual is |min(x - lower, F(x))|, in the Euclidean norm, computed here. A solver that
crashes or runs out of time has 0 steps, and nan for its residual and sum. Every solver has
one thread and a hand-written Jacobian. Its time includes its own set-up, but not loading its
library or building the problem.
"""

import argparse
import glob
import multiprocessing
import os
import subprocess
import sys
import time
from functools import partial, reduce

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", OMP_THREAD_LIMIT="1")

import numpy as np  # noqa: E402  (BLAS reads its thread count on import)

TOLERANCE = 1e-10
MAX_STEPS = 1000
MAX_SIZE = {"obstacle": 2000, "obstacle3d": 150, "dense": 10_000, "game": 10_000}


def stream(seed, count):
    """The first values of the generator in tests/common/random.rs."""
    # After k updates s = a^k s0 + c (1 + a + ... + a^(k-1)), and uint64 wraps modulo 2^64.
    powers = np.cumprod(np.full(count, 6364136223846793005, dtype=np.uint64))
    sums = np.cumsum(powers) - powers + np.uint64(1)
    states = powers * np.uint64(seed) + sums * np.uint64(1442695040888963407)
    return (states >> np.uint64(11)) / 2.0**52 - 1


class Problem:
    """F(x) = matrix x + a term that acts on each component alone, on x >= lower."""

    def residual(self, x):
        return np.linalg.norm(np.minimum(x - self.lower, self.value(x)))


class Obstacle(Problem):
    def __init__(self, side, _seed, axes=2):
        from scipy import sparse

        line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
        self.matrix = reduce(partial(sparse.kronsum, format="csr"), [line] * axes)
        self.matrix.eliminate_zeros()
        self.matrix.sort_indices()
        self.area = 1 / (side + 1) ** 2
        squares = (np.arange(1, side + 1) / (side + 1) - 0.5) ** 2
        self.lower = 0.3 - 2 * reduce(np.add.outer, [squares] * axes).ravel()
        self.start = np.maximum(self.lower, 0)

    def value(self, x):
        return self.matrix @ x + self.slope(x)

    def slope(self, x):
        """The Jacobian less the matrix, which is diagonal."""
        return self.area * np.exp(x)


class Dense(Problem):
    def __init__(self, n, seed):
        half = n // 2
        draws = stream(1 if seed is None else seed, (half + n + 1) * n).reshape(-1, n)
        b, c, v = draws[:half], draws[half:-1], 1.5 + draws[-1] / 2
        self.matrix = np.asfortranarray(b.T @ b / n + (c - c.T) / np.sqrt(n))
        answer = np.where(np.arange(n) % 2 == 0, v, 0)
        self.q = v - answer - self.matrix @ answer - 0.1 * answer**3
        self.lower, self.start = np.zeros(n), np.zeros(n)

    def value(self, x):
        return self.matrix @ x + 0.1 * x * x * x + self.q

    def slope(self, x):
        return 0.3 * x * x


class Game(Problem):
    def __init__(self, n, seed):
        m = n // 2
        self.payoff = 2 + stream(7 if seed is None else seed, m * m).reshape(m, m)
        zero = np.zeros((m, m))
        self.matrix = np.asfortranarray(np.block([[zero, -self.payoff], [self.payoff.T, zero]]))
        self.lower, self.start = np.zeros(n), np.full(n, 1 / m)

    def value(self, z):
        m = len(self.payoff)
        return np.concatenate([1 - self.payoff @ z[m:], z[:m] @ self.payoff - 1])

    def slope(self, z):
        return np.zeros_like(z)


def fill_dense_jacobian(problem, x, out):
    out[:] = problem.matrix
    index = np.arange(len(x))
    out[index, index] += problem.slope(x)


def petsc(method, factor, package, krylov=None):
    """Loads PETSc, and returns its solver `method` with a direct factorisation.

    With `krylov`, it uses conjugate gradients to that relative accuracy, and `factor`
    preconditions them.
    """
    folders = sorted(glob.glob("/usr/lib/petscdir/petsc*/*-real"))
    if folders:
        os.environ.setdefault("PETSC_DIR", folders[-1])
    sys.path.append(os.path.join(os.environ.get("PETSC_DIR", ""), "lib/python3/dist-packages"))
    # One process needs no MPI daemon and no network.
    os.environ.update(OMPI_MCA_ess_singleton_isolated="1", OMPI_MCA_btl="self", OMPI_MCA_pml="ob1")
    from petsc4py import PETSc

    def solve(problem, tolerance):
        n, matrix, one = len(problem.start), problem.matrix, PETSc.COMM_SELF
        dense = isinstance(matrix, np.ndarray)

        def vector(array):
            return PETSc.Vec().createWithArray(array, comm=one)

        if dense:
            entries = np.zeros((n, n), order="F")
            jacobian = PETSc.Mat().createDense((n, n), array=entries.ravel("K"), comm=one)
        else:
            csr = (matrix.indptr, matrix.indices, matrix.data)
            base = PETSc.Mat().createAIJ((n, n), csr=csr, comm=one)
            jacobian = base.duplicate(copy=True)
        jacobian.assemble()

        def fill_value(_snes, x, f):
            f.array[:] = problem.value(x.array_r)

        def fill_jacobian(_snes, x, out, _preconditioner):
            # The semismooth method scales the matrix in place, so all of it is written again.
            if dense:
                fill_dense_jacobian(problem, x.array_r, entries)
            else:
                base.copy(out, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                out.setDiagonal(vector(problem.slope(x.array_r)), PETSc.InsertMode.ADD_VALUES)
            out.assemble()

        snes = PETSc.SNES().create(one)
        snes.setType(method)
        snes.setFunction(fill_value, vector(np.zeros(n)))
        snes.setJacobian(fill_jacobian, jacobian)
        snes.setVariableBounds(vector(problem.lower), vector(np.full(n, PETSc.INFINITY)))
        snes.setTolerances(atol=tolerance, rtol=0, stol=0, max_it=MAX_STEPS)
        snes.setMaxFunctionEvaluations(100 * MAX_STEPS)
        # The reduced-space method resets the factorisation with each new active set, and only
        # choices made as options outlive that.
        options = PETSc.Options()
        options["ksp_type"], options["pc_type"] = "preonly", factor
        options["pc_factor_mat_solver_type"] = package
        if krylov:
            options["ksp_type"], options["ksp_rtol"] = "cg", krylov
        elif not dense and package == "petsc":
            options["pc_factor_mat_ordering_type"] = "amd"
        snes.setFromOptions()
        x = problem.start.copy()
        try:
            snes.solve(None, vector(x))
        except PETSc.Error as error:  # Such as a singular matrix; x is then the last iterate.
            print(f"{method} stopped: {str(error).splitlines()[-1]}", file=sys.stderr)
        steps = snes.getIterationNumber()
        snes.destroy()
        return x, steps

    return solve


def siconos(variant):
    """Loads Siconos, and returns one of its Newton methods for x >= 0."""
    from siconos import numerics

    identifier, run = {
        "FB": (numerics.SICONOS_NCP_NEWTON_FB_FBLSA, numerics.ncp_newton_FBLSA),
        "minFB": (numerics.SICONOS_NCP_NEWTON_MIN_FBLSA, numerics.ncp_newton_minFBLSA),
    }[variant]

    def solve(problem, tolerance):
        def fill_value(_n, x, f):
            f[:] = problem.value(x)

        def fill_jacobian(_n, x, out):
            fill_dense_jacobian(problem, x, out)

        x = problem.start.copy()
        options = numerics.SolverOptions(identifier)
        options.dparam[numerics.SICONOS_DPARAM_TOL] = tolerance
        options.iparam[numerics.SICONOS_IPARAM_MAX_ITER] = MAX_STEPS
        run(numerics.NCP(len(x), fill_value, fill_jacobian), x, problem.value(x), options)
        return x, int(options.iparam[numerics.SICONOS_IPARAM_ITER_DONE])

    return solve


def extragradient(seconds):
    """Korpelevich's method, with its step held below 1/L for the L seen on the way."""

    def solve(problem, tolerance):
        deadline = time.perf_counter() + seconds
        x, step, steps = problem.start, 1.0, 0
        while time.perf_counter() < deadline:
            f = problem.value(x)
            if not np.linalg.norm(np.minimum(x - problem.lower, f)) > tolerance:
                break
            while True:
                y = np.maximum(x - step * f, problem.lower)
                g = problem.value(y)
                ratio = step * np.linalg.norm(g - f) / max(np.linalg.norm(y - x), 1e-300)
                if not ratio > 0.9:
                    break
                step /= 2
            x = np.maximum(x - step * g, problem.lower)
            step *= min(1.2, 0.7 / max(ratio, 1e-300))
            steps += 1
        return x, steps

    return solve


def newton_peers(name):
    """Names and loaders, with the likely winner first, since its time caps the others."""

    def snes(method, factor="lu", package="petsc"):
        return f"PETSc {method} {factor} ({package})", partial(petsc, method, factor, package)

    reduced, semismooth = "vinewtonrsls", "vinewtonssls"
    if name.startswith("obstacle"):
        krylov = [
            (f"PETSc {reduced} CG to {rtol}, {pc}", partial(petsc, reduced, pc, "petsc", rtol))
            for pc, rtol in (
                ("icc", 1e-3),
                ("icc", 1e-2),
                ("icc", 1e-1),
                ("gamg", 1e-2),
                ("hypre", 1e-2),
            )
        ]
        # Only the reduced-space method keeps the matrix symmetric. Siconos would store it dense.
        return [
            *krylov,
            *(snes(semismooth, "lu", package) for package in ("petsc", "umfpack", "mumps")),
            *(snes(reduced, "cholesky", package) for package in ("petsc", "cholmod")),
            snes(reduced),
        ]
    nonsmooth = [
        (f"Siconos NCP {variant}", partial(siconos, variant)) for variant in ("FB", "minFB")
    ]
    peers = [snes(reduced), snes(semismooth), *nonsmooth]
    return peers if name == "dense" else peers[2:] + peers[:2]


def measure(load, problem, pipe):
    """In a child process: sends None before each run, and the best result so far after it."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Siconos prints as it works.
    solve = load()
    tolerance, times = TOLERANCE, []
    while len(times) < 100 and sum(times) < 1:
        pipe.send(None)
        started = time.perf_counter()
        x, steps = solve(problem, tolerance)
        seconds = time.perf_counter() - started
        residual = problem.residual(x)
        pipe.send((min([seconds, *times]), steps, residual, x.sum()))
        if residual <= TOLERANCE:
            times.append(seconds)
        elif residual < 1e3 * TOLERANCE and tolerance > TOLERANCE / 1e3:
            tolerance /= 10  # It measures the residual another way, and stopped just short.
        else:
            break


def run(load, problem, cap):
    """(seconds, steps, residual, sum) from a process of its own, with `cap` seconds a run."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=measure, args=(load, problem, sender))
    child.start()
    sender.close()
    result, started, patience = None, time.perf_counter(), 60
    try:
        while receiver.poll(patience):
            message = receiver.recv()
            result, started, patience = message or result, time.perf_counter(), cap
    except EOFError:
        pass
    waited = time.perf_counter() - started
    child.kill()
    child.join()
    return result or (waited, 0, np.nan, np.nan)


def probe_blas():
    """Prints the time of a dense solve, or fails if this BLAS kernel gives wrong results."""
    for n in (37, 250, 601):
        a, x = stream(n, n * n).reshape(n, n), stream(1, n)
        b = (a * x).sum(axis=1)
        gram = a.T @ a + np.eye(n)
        factor = np.linalg.cholesky(gram)
        errors = [a @ x - b, np.linalg.solve(a, b) - x, factor @ factor.T - gram]
        errors.append((a @ a * x).sum(axis=1) - (a * b).sum(axis=1))
        if not all(np.abs(error).max() < 1e-8 for error in errors):
            sys.exit(1)
    times = []
    for _ in range(7):
        started = time.process_time()
        np.linalg.solve(a, b)
        times.append(time.process_time() - started)
    print(min(times))


def restart_with_best_blas():
    """An OpenBLAS older than the processor picks a slow or a wrong kernel, so try several."""
    plain = {
        k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    }
    candidates = [dict(os.environ), plain]
    candidates += [dict(os.environ, OPENBLAS_CORETYPE=core) for core in ("SkylakeX", "Haswell")]
    timed = []
    for environment in (c for i, c in enumerate(candidates) if c not in candidates[:i]):
        command = [sys.executable, __file__, "--probe-blas"]
        try:
            probe = subprocess.run(
                command, env=environment, capture_output=True, timeout=20, check=True
            )
            timed.append((float(probe.stdout), environment))
        except (subprocess.SubprocessError, ValueError):
            continue
    if not timed:
        sys.exit("no BLAS kernel gave right results: install libopenblas0-pthread")
    best = min(timed, key=lambda pair: pair[0])[1]
    print(
        "OpenBLAS kernel:",
        best.get("OPENBLAS_CORETYPE", "its own choice"),
        file=sys.stderr,
        flush=True,
    )
    os.execve(sys.executable, [sys.executable, *sys.argv, "--keep-blas"], best)


def main():
    problems = {
        "obstacle": Obstacle,
        "obstacle3d": partial(Obstacle, axes=3),
        "dense": Dense,
        "game": Game,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problem", choices=problems)
    parser.add_argument(
        "size", type=int, help="the side of the obstacle's grid, else the number of variables"
    )
    parser.add_argument("--seed", type=int, help="default: 1 for dense, 7 for game")
    parser.add_argument(
        "--check",
        metavar="FILE",
        help="only print the residual and sum of this x (little-endian f64)",
    )
    parser.add_argument(
        "--cap", type=float, default=120, help="most seconds for one run (default: 120)"
    )
    parser.add_argument(
        "--keep-blas", action="store_true", help="do not search for the fastest BLAS kernel"
    )
    args = parser.parse_args()
    if not 2 <= args.size <= MAX_SIZE[args.problem]:
        parser.error(f"the size of {args.problem} must be from 2 to {MAX_SIZE[args.problem]}")
    if args.problem == "game" and args.size % 2:
        parser.error("the size of game must be even, since two players share the variables")
    if args.seed is not None and not 0 <= args.seed < 2**64:
        parser.error("the seed must be from 0 to 2^64 - 1")
    if not 0 < args.cap <= 86_400:
        parser.error("the cap must be positive, and at most a day")
    if not (args.check or args.keep_blas):
        restart_with_best_blas()
    problem = problems[args.problem](args.size, args.seed)

    if args.check:
        n = len(problem.start)
        if not os.path.isfile(args.check) or os.path.getsize(args.check) != 8 * n:
            parser.error(f"{args.check} must be a file of {n} little-endian f64 values")
        x = np.fromfile(args.check, dtype="<f8")
        print(f"{problem.residual(x):.3e}\t{x.sum():.12g}")
        return

    def report(name, kind, load, cap):
        seconds, steps, residual, total = run(load, problem, cap)
        solved = residual <= TOLERANCE
        fields = [
            name,
            kind,
            f"{seconds:.6f}",
            steps,
            f"{residual:.3e}",
            f"{total:.12g}",
            "yes" if solved else "no",
        ]
        print(*fields, sep="\t", flush=True)
        return seconds if solved else np.inf

    # A solver that takes several times as long as the best so far cannot change the comparison.
    cap = args.cap
    for name, load in newton_peers(args.problem):
        cap = min(cap, max(2, 2 * report(name, "newton", load, cap)))
    report("NumPy extragradient", "first-order", partial(extragradient, cap), cap + 2)


if __name__ == "__main__":
    probe_blas() if sys.argv[1:] == ["--probe-blas"] else main()
