from jaxeeg.dsp.measures import TINY as TINY
from jaxeeg.dsp.measures import moving_average

average = moving_average
