"""The peers' side of python.R, on one core.

    python.py version PACKAGE   prints its version, and fails if it is not installed
    python.py TASK FILE         replaces the model in FILE by the answer, and prints
                                the CPU seconds of one call, without compiling
"""

import os
import statistics
import sys
import time
from importlib import metadata

STATES = 3


def compiled(algorithm, initial, transition, rates, counts):
    import jax

    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def run(initial, transition, rates, counts):
        densities = jax.scipy.stats.poisson.logpmf(counts[:, None], rates)
        return algorithm(initial, transition, densities)

    model = jax.device_put((initial, transition, rates, counts))
    return lambda: jax.block_until_ready(run(*model))


def estep(*model):
    from dynamax.hidden_markov_model import hmm_smoother

    def smooth(*chain):
        found = hmm_smoother(*chain)
        return found.marginal_loglik, found.trans_probs, found.smoothed_probs

    return compiled(smooth, *model)


def viterbi(*model):
    from dynamax.hidden_markov_model import hmm_posterior_mode

    return compiled(lambda *chain: [hmm_posterior_mode(*chain) + 1], *model)


def em(initial, transition, rates, counts):
    from hmmlearn.hmm import PoissonHMM

    column = counts.astype(int)[:, None]

    def fit():
        model = PoissonHMM(
            STATES, n_iter=10, tol=-float("inf"), init_params="", implementation="scaling"
        )
        model.startprob_, model.transmat_ = initial.copy(), transition.copy()
        model.lambdas_ = rates[:, None].copy()
        model.fit(column)
        return model.monitor_.history[-1], model.startprob_, model.transmat_, model.lambdas_

    return fit


def seconds_per_call(call, fill=0.4):
    start, times = time.process_time(), 0
    while time.process_time() - start < fill:
        call()
        times += 1
    return (time.process_time() - start) / times


def run_task(task, path):
    # Before numpy and JAX size their pools of threads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", JAX_PLATFORMS="cpu")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import numpy as np

    ends = np.cumsum([STATES, STATES**2, STATES])
    initial, transition, rates, counts = np.split(np.fromfile(path), ends)
    call = task(initial, transition.reshape(STATES, STATES), rates, counts)
    np.concatenate([np.ravel(part) for part in call()]).astype(float).tofile(path)
    print(statistics.median(seconds_per_call(call) for _ in range(5)))


if __name__ == "__main__":
    name, argument = sys.argv[1:]
    if name != "version":
        run_task({"estep": estep, "viterbi": viterbi, "em": em}[name], argument)
    else:
        try:
            print(metadata.version(argument))
        except metadata.PackageNotFoundError:
            sys.exit(1)
