"""A progress bar for `simulate`, in a terminal or a notebook."""

import warnings

from gmpsim.montecarlo.campaign import Observer
from gmpsim.montecarlo.plan import CasePlan


class ProgressBar(Observer):
    """It counts the frames of the point at hand, against a forecast."""

    def __init__(self) -> None:
        with warnings.catch_warnings(action="ignore"):  # of a notebook without ipywidgets
            from tqdm.auto import tqdm
        self._bar = tqdm(total=1, unit=" frames", unit_scale=True, miniters=0, leave=False)

    def working_on(self, plan: CasePlan) -> None:
        if not plan.error_rates.open:
            self._bar.set_description_str(f"Measuring {plan.unfinished[0].title}")
            return
        point, jobs = next(iter(plan.error_rates.open.items()))
        name, job = max(jobs.items(), key=lambda item: item[1].goal - item[1].reached)
        self._bar.total, self._bar.n = max(job.goal, job.reached, 1), job.reached
        self._bar.set_description_str(f"{name} at {point:g} dB", refresh=False)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
