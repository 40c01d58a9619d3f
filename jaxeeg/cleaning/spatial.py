"""The default cleaner: the network finds artifacts, and a filter fitted to them removes them.

The network sees one channel at a time, so its estimate takes brain signal along. We use it to
tell artifact from quiet moments. In each frequency band, the covariances of the two give the
components that the artifacts occupy (a multichannel Wiener filter, as in Somers et al. 2018), and
only those are subtracted, only while they are active. Where there are too few channels or too
little quiet data to fit that filter, the result slides to the network's own estimate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, ndimage

from jaxeeg.cleaning.windows import overlap_add
from jaxeeg.model import Model

_WINDOW, _OVERLAP = 4096, 256
P = dict(edges=(3,7,14,28,56), lo=1.0, hi=2.0, hib=0.1, dil=0.5, sm=2.0, smin=0.25, beta=1.5, lam=2.0, kap=2.0, few=2.0, reg=1e-3, gp=1.0,q=0.25,qt=0.5,dof=3.,split=14, kmax=1.0,const=1.0)


def network_estimate(x, model):
    length = x.shape[-1]
    window = min(_WINDOW, max(1024, 1 << (length - 1).bit_length()))
    rows = x.reshape(-1, 1, length)
    return overlap_add(lambda w: w - model.denoise(w), rows, window, _OVERLAP).reshape(x.shape)

def step(x):
    return np.sin(np.pi/2*np.clip(x,0,1))**2

def smooth(x, n):
    n=max(1,int(round(n*0.75)))|1
    return np.maximum(ndimage.uniform_filter1d(ndimage.uniform_filter1d(x,n,axis=-1),n,axis=-1),0)

def stretch(x, n):
    pos=np.arange(n)*(x.shape[-1]/n); i=pos.astype(int); f=(pos-i).astype(np.float32)
    return x[...,i]*(1-f)+x[...,np.minimum(i+1,x.shape[-1]-1)]*f

def find_artifacts(x, unreliable, inner, model):
    n = network_estimate(x, model)
    Pn,C,T=x.shape; fs=model.spec.sfreq
    X,N=fft.rfft(x,norm='forward'),fft.rfft(n,norm='forward'); f=fft.rfftfreq(T,1/fs)
    ups=[np.ones(len(f))]+[step((f/e-0.75)/0.5) for e in P['edges']]+[np.zeros(len(f))]
    rate=16; F=int(T/fs*rate)
    bands=[]
    for a,b,lo in zip(ups,ups[1:],(0,*P['edges'])):
        w=np.sqrt(a-b).astype(np.float32); k=np.flatnonzero(w)[-1]+1; size=min(T,fft.next_fast_len(max(int(2.3*k),F),True)); w=w[:k]
        xb,nb=(fft.irfft(S[...,:k]*w,size,norm='forward') for S in (X,N))
        bands.append((lo,w,xb,nb,size/T*fs,(w**2).sum()*f[1]))
    valid=np.zeros((Pn,T),np.float32); valid[:,inner]=1; valid=stretch(valid,F)
    def pw(y,r): return stretch(smooth(y*y,r*0.25),F)
    A=[pw(b[3],b[4]) for b in bands]
    S=[np.median(stretch(smooth((b[2]-b[3])**2,b[4]*1.0),F).transpose(1,0,2)[:,valid>.5],-1)[:,None] for b in bands]
    low=[i for i,b in enumerate(bands) if b[0]<P['split']]; high=[i for i in range(len(bands)) if i not in low]
    def top(e):
        k=max(1,C//12); return np.sort(e,1)[:,-k:].mean(1)
    el=top(sum(A[i] for i in low)/(sum(S)+1e-12))/P['lo']
    eh=top(sum(A[i] for i in high)/(sum(S[i] for i in high)+P['hib']*sum(S)+1e-12))/P['hi']
    out=np.zeros_like(X)
    for i,(lo,w,xb,nb,r,bw) in enumerate(bands):
        e=np.maximum(el,eh) if lo<P['split']*2 and P.get('both',1) else el if i in low else eh
        d=P['dil'] if lo>0 else 2*P['dil']
        e=ndimage.maximum_filter1d(e,int(d*rate)|1,axis=-1)
        gate=smooth(step(np.log(e+1e-9)/np.log(3)+0.5),0.25*rate)
        base=np.quantile(e[valid>.5],P['q'])
        quiet=valid*(1-step(np.log(e/max(P['qt'],base)+1e-9)/np.log(3)+0.5))
        size=xb.shape[-1]
        gate,quiet,act=(stretch(v.astype(np.float32),size)[:,None] for v in (gate,quiet,gate*valid))
        def cov(wt):
            y=(xb*np.sqrt(wt)).transpose(1,0,2).reshape(C,-1); return (y@y.T).astype(float)/(wt.sum()+1e-9)
        R,Q=cov(quiet),cov(act)
        dof=quiet.sum()/r*2*bw
        R+=np.diag(np.diag(R)*(P['reg']+P.get('sh',0.05)*C/(dof+1))+1e-6*np.trace(R)/C+1e-12)
        lam,V=linalg.eigh(Q,R); Pm=(R@V).astype(np.float32); V=V.astype(np.float32)
        z=V.T@xb; s=z-V.T@nb
        L=max(P['smin'],P['sm']/bw)*r
        p=smooth(z*z,L); ps=smooth(s*s,L*2)
        prior=step(np.log(np.maximum(lam,1e-9)/P['lam'])/np.log(4)+0.5).astype(np.float32)[:,None]
        thr=P['beta']*(P.get('tw',4)**(1-prior))
        g=np.maximum(1-(thr/(p+1e-9))**P['gp'],0)
        g=np.maximum(g,P.get('fl',0)*np.maximum(1-P.get('fl2',5)/np.maximum(lam,1e-9),0).astype(np.float32)[:,None])
        kap=P['kmax']/np.maximum(1,P['kap']*ps)
        a=Pm@(g*(z-kap*s))
        trust=(1-np.exp(-(C-1)/P['few']))*step(dof/C/P['dof'])*(1-step(np.log(base/P['const']+1e-9)/np.log(4)))
        a=gate*(trust*a+(1-trust)*nb)
        out[...,:len(w)]+=fft.rfft(a.astype(np.float32),norm='forward')[...,:len(w)]*w
    return fft.irfft(out,T,norm='forward')
